// Events that were not counted.

import { h } from "../dom.js";
import { empty, muted, pager } from "../parts.js";
import { Region } from "../region.js";
import { rejection } from "../rejection.js";
import { currentRoute, slice } from "../route.js";

const PAGE = 20;

function render({ count, rejections }) {
  if (!count) return h("div", { class: "card" }, empty("No event has been rejected."));
  return [rejections.map((each) => rejection(each)), pager(currentRoute(), count, PAGE)];
}

export function rejectedView() {
  const list = new Region({ path: "rejections", render, every: 10_000 });
  const heading = [h("h1", { tabindex: -1 }, "Rejected events"), muted("Newest first. None is in any total.")];
  return {
    title: "Rejected events",
    element: h("div", { class: "stack" }, h("div", { class: "row" }, heading), list.element),
    show: (route) => list.show(slice(route, PAGE)),
    stop: () => list.stop(),
  };
}
