// Where a trader's file comes in.

import { canWrite } from "../connection.js";
import { h } from "../dom.js";
import { readOnly } from "../forms.js";
import { uploadPanel } from "../panels/upload.js";

// It is kept, so that a file's preview or outcome survives a look at another view.
let panel = null;

export function bidsView() {
  const body = canWrite() ? h("section", { class: "card" }, (panel ??= uploadPanel()).element) : readOnly();
  return {
    title: "Add bids",
    element: h("div", { class: "stack narrow" }, h("h1", { tabindex: -1 }, "Add bids"), body),
    show: () => panel?.show(),
    stop() {},
  };
}
