/** Who is signed in, and what the console therefore offers. The server decides what is allowed. */
import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Ability, Me } from "../api-types.ts";

export const Session = createContext<Me | undefined>(undefined);

export function useMe(): Me {
  return useContext(Session) as Me;
}

export function can(me: Me, ability: Ability): boolean {
  return me.abilities.includes(ability) && !(ability.startsWith("write_") && me.writes === "refused");
}
