// One event that was not counted, and why.

import { h } from "./dom.js";
import { badge, muted, userText } from "./parts.js";

function place({ file, line, topic, partition, offset }) {
  const places = [file && `${file} line ${line}`, topic && `${topic} partition ${partition} offset ${offset}`];
  return places.filter(Boolean).join(", ");
}

const lossyText = (base64) => new TextDecoder().decode(Uint8Array.from(atob(base64), (char) => char.charCodeAt(0)));

export function rejection(each, where = place(each.source)) {
  const original = each.original ?? lossyText(each.original_base64 ?? "");
  return h(
    "article",
    { class: "card stack rejection", "data-key": where },
    h(
      "div",
      { class: "row" },
      badge("bad", each.code),
      each.field && h("code", {}, userText(each.field)),
      muted(userText(where)),
      /"customer": ?"MADE-UP/.test(original) && badge("warn", "Made-up data"),
    ),
    h("p", {}, each.message),
    h("pre", { class: "original", tabindex: 0 }, original),
    each.original === undefined && muted("Bytes that are not text are shown as �."),
    each.truncated && muted("This copy is cut short. The whole is at its source."),
  );
}
