/** Every view's address is in the URL's fragment, so it can be shared and works behind any path prefix. */
import { useEffect, useState } from "preact/hooks";

export interface Address {
  path: string[];
  query: URLSearchParams;
}

export type Query = Record<string, string | number | boolean | null | undefined | string[]>;

export function queryString(query: Query = {}): string {
  const given = Object.entries(query).flatMap(([key, values]) =>
    [values ?? ""].flat().flatMap((value) => (value === "" ? [] : [[key, String(value)]])),
  );
  return given.length > 0 ? `?${new URLSearchParams(given)}` : "";
}

export function href(path: readonly string[], query?: Query): string {
  return `#/${path.map(encodeURIComponent).join("/")}${queryString(query)}`;
}

export function currentAddress(): Address {
  const [path = "", ...query] = location.hash.slice(1).split("?");
  return { path: path.split("/").filter(Boolean).map(decoded), query: new URLSearchParams(query.join("?")) };
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export function go(to: string): void {
  location.hash = to;
}

/** Changes the address without adding a step to the Back button. */
export function replace(to: string): void {
  history.replaceState(null, "", to);
  dispatchEvent(new HashChangeEvent("hashchange"));
}

export function setQuery(changes: Query): void {
  const { path, query } = currentAddress();
  replace(href(path, { ...Object.fromEntries(query), ...changes }));
}

export function useAddress(): Address {
  const [address, setAddress] = useState(currentAddress);
  useEffect(() => {
    const update = (): void => setAddress(currentAddress());
    addEventListener("hashchange", update);
    update();
    return () => removeEventListener("hashchange", update);
  }, []);
  return address;
}
