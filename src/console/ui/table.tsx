import type { ComponentChildren, VNode } from "preact";
import { Scroller } from "./marks.tsx";

interface TableProps {
  label: string;
  columns: readonly string[];
  /** The columns that hold figures. */
  numbers?: readonly string[];
  children: ComponentChildren;
}

export function Table({ label, columns, numbers = [], children }: TableProps): VNode {
  return (
    <Scroller label={label}>
      <table class="table">
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column} scope="col" class={numbers.includes(column) ? "number" : undefined}>
                {column}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </Scroller>
  );
}
