// Where a trader's file comes in.

import { canSubmit, uploadTitle } from "../access.js";
import { h } from "../dom.js";
import { uploadPanel } from "../panels/upload.js";
import { note } from "../parts.js";
import { href } from "../route.js";

// It is kept, so that a file's preview or outcome survives a look at another view.
let panel = null;

const ungated = () =>
  note(
    "",
    h("strong", {}, "This records what has already happened, "),
    "such as bids that NYISO has. It stores them whatever the credit, limits and halts. For a yes or no on new bids, use ",
    h("a", { href: href({ view: "submit" }) }, "Submit bids"),
    ".",
  );

export function bidsView() {
  const body = h("section", { class: "card" }, (panel ??= uploadPanel()).element);
  return {
    title: uploadTitle(),
    element: h("div", { class: "stack narrow" }, h("h1", { tabindex: -1 }, uploadTitle()), canSubmit() && ungated(), body),
    show: () => panel?.show(),
    stop() {},
  };
}
