// The page's state, as #/VIEW?QUERY. Names go in the query, where no character has a meaning of its own.

let home = "customers";

export const setHome = (view) => (home = view);

export function currentRoute() {
  const [, view, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash);
  return { ...Object.fromEntries(new URLSearchParams(query)), view: view || home };
}

export function queryOf(fields) {
  const query = new URLSearchParams(Object.entries(fields).filter(([, value]) => value != null && value !== ""));
  return query.toString() && `?${query}`;
}

export const href = ({ view, ...fields }) => `#/${view}${queryOf(fields)}`;

// Another panel of the same customer, under the same chart.
export const within = ({ view, name, range }, fields) => href({ view, name, range, ...fields });

export const pageOf = (route) => (/^[1-9]\d{0,6}$/.test(route.page) ? Number(route.page) : 1);

export const slice = (route, limit) => ({ limit, offset: (pageOf(route) - 1) * limit });
