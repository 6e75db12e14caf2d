// The engine's messages are written for a terminal. Here they point at the page, in place of a flag or a command.

const ON_THE_PAGE = [
  [/Add one, or give --customer NAME\./g, "Add one, or say whose bids they are."],
  [/from --customer/g, "since the sheet names none"],
  [/for want of --customer/g, "for want of a customer"],
  [/ or give NYISO's files as --prices\./g, " or leave the results out and let them be estimated."],
  [/ `bidcredit template` writes a sheet to start from\./g, ""],
  [/For later hours, see --tariff (\S+)\./g, "For later hours, the edition to use is $1."],
  [/A new proxy bus goes in a --locations file\./g, "A new proxy bus must be added by whoever runs the desk."],
  [/Feed each again, mended, or dismiss it with `bidcredit dismiss`\./g, "Each must be stored again, mended, or dismissed by a credit manager."],
  [/or dismiss it with `bidcredit dismiss`\./g, "or dismiss it."],
  [/ `bidcredit dismiss '[^']*'` lists them\./g, " They are under Rejected events."],
  [/`bidcredit rejected` lists them\./g, "They are under Rejected events."],
  [/inputs that `bidcredit explain` names/g, "inputs that the customer's Terms name"],
  [/`bidcredit explain` lists them\./g, "The customer's Terms list them."],
  [/See `bidcredit explain`\./g, "See the customer's Terms."],
  [/that --as-of leaves out/g, "that its chosen time leaves out"],
  [/, or (?:give|leave out) --as-of\./g, "."],
  [/ Give --as-of \S+ to see that\./g, ""],
  [/ from the price files\b/g, " from NYISO's prices"],
  [
    /(?:Pick it with --day-ahead or --real-time|Give --location) \(see `bidcredit prices import --help`\)(?:, and give --location)?/g,
    "Drop in NYISO's own damlbmp and rtlbmp files instead",
  ],
  [/feed (it|them) under a new --feed-id or file name\./g, "tick “Count it afresh” above."],
  [/`submit` would refuse it\./g, "The gate would refuse it."],
  [/ Record what has happened with `(?:bidcredit )?feed`\./g, ""],
  [/Record it with a credit_posted event\./g, "A credit manager records it under Credit and payments."],
  [/`bidcredit check` or `explain` says what they lack\./g, "Press Check to see what they lack."],
  [/Give its sub_account\./g, "Choose one under Sub-account."],
  [/--mapping file/g, "mapping file"],
  [/^(In the batch, .*) \[\w+\]$/gs, "$1"],
];

// The fields of an answer that hold the engine's own sentences.
const SENTENCES = new Set(["message", "notes", "reasons", "warnings", "problems", "tariff_notes"]);

export const plain = (text) => ON_THE_PAGE.reduce((sofar, [words, others]) => sofar.replace(words, others), text);

// In place. What a sender put in `meta` is left as it is.
export function reword(value, isSentence = false) {
  if (typeof value === "string") return isSentence ? plain(value) : value;
  if (value === null || typeof value !== "object") return value;
  for (const [key, each] of Object.entries(value)) {
    if (key !== "meta") value[key] = reword(each, Array.isArray(value) ? isSentence : SENTENCES.has(key));
  }
  return value;
}
