// Shows the view that the address names.

import { connected, watchConnection } from "./connection.js";
import { h } from "./dom.js";
import { empty } from "./parts.js";
import { currentRoute } from "./route.js";
import { customerView } from "./views/customer.js";
import { customersView } from "./views/customers.js";
import { rejectedView } from "./views/rejected.js";

const VIEWS = new Map([["customers", customersView], ["customer", customerView], ["rejected", rejectedView]]);
const main = document.querySelector("main");
let shown = null;

const nowhere = () => ({
  title: "Not found",
  element: empty("There is no such page. ", h("a", { href: "#/customers" }, "See the customers")),
  show() {},
  stop() {},
});

function navigate() {
  const route = currentRoute();
  const key = JSON.stringify([route.view, route.name]);
  if (shown?.key !== key) {
    const isFirst = !shown;
    shown?.stop();
    shown = { key, ...(VIEWS.get(route.view) ?? nowhere)(route) };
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
addEventListener("hashchange", navigate);
navigate();
