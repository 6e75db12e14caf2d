// Shows the view that the address names.

import { isOffered, showOffered } from "./access.js";
import { json } from "./api.js";
import { connected, isLive, watchConnection } from "./connection.js";
import { h } from "./dom.js";
import { empty } from "./parts.js";
import { currentRoute, setHome } from "./route.js";
import { accountView } from "./views/account.js";
import { bidsView } from "./views/bids.js";
import { customerView } from "./views/customer.js";
import { customersView } from "./views/customers.js";
import { limitsView } from "./views/limits.js";
import { pricesView } from "./views/prices.js";
import { rejectedView } from "./views/rejected.js";
import { submitView } from "./views/submit.js";
import { todayView } from "./views/today.js";
import { undoView } from "./views/undo.js";

const VIEWS = new Map([
  ["today", todayView],
  ["submit", submitView],
  ["bids", bidsView],
  ["credit", accountView],
  ["limits", limitsView],
  ["prices", pricesView],
  ["customers", customersView],
  ["customer", customerView],
  ["rejected", rejectedView],
  ["undo", undoView],
]);
const main = document.querySelector("main");
let shown = null;

const nowhere = () => ({
  title: "Not found",
  element: empty("There is no such page. ", h("a", { href: "#/customers" }, "See the customers")),
  show() {},
  stop() {},
});

const notOffered = () => ({
  ...nowhere(),
  title: "Not available",
  element: empty(`This view is not available: ${isLive() ? "" : "the page shows a replayed log, or "}your token does not allow it.`),
});

function navigate() {
  const route = currentRoute();
  const key = JSON.stringify([route.view, route.name]);
  if (shown?.key !== key) {
    const isFirst = !shown;
    shown?.stop();
    const view = isOffered(route.view) ? (VIEWS.get(route.view) ?? nowhere) : notOffered;
    shown = { key, ...view(route) };
    main.replaceChildren(shown.element);
    document.title = `${shown.title} · bidcredit`;
    for (const link of document.querySelectorAll(".top nav a")) {
      link.ariaCurrent = link.hash === `#/${route.view}` ? "page" : null;
    }
    if (!isFirst) {
      scrollTo(0, 0);
      main.querySelector("h1")?.focus();
    }
  }
  shown.show(route);
}

main.replaceChildren(empty("Connecting…"));
watchConnection();
await connected;
showOffered();
if (!isOffered("customers")) setHome("prices");
const { steps } = await json("page/setup").catch(() => ({}));
if (steps?.is_guided) setHome("today");
// A file that is dropped beside its place would otherwise replace the page.
for (const name of ["dragover", "drop"]) {
  addEventListener(
    name,
    (event) => event.dataTransfer.types.includes("Files") && event.target.type !== "file" && event.preventDefault(),
  );
}
addEventListener("hashchange", navigate);
navigate();
