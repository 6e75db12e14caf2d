// Where a trader's file comes in.

import { uploadTitle } from "../access.js";
import { h } from "../dom.js";
import { uploadPanel } from "../panels/upload.js";

// It is kept, so that a file's preview or outcome survives a look at another view.
let panel = null;

export function bidsView() {
  const body = h("section", { class: "card" }, (panel ??= uploadPanel()).element);
  return {
    title: uploadTitle(),
    element: h("div", { class: "stack narrow" }, h("h1", { tabindex: -1 }, uploadTitle()), body),
    show: () => panel?.show(),
    stop() {},
  };
}
