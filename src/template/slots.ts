import type { Template } from "./render.ts";
import type { Statement } from "./syntax/tree.ts";

/** The offsets of the names that a tag prints just as they are: `{{ name }}`, where no block filters or keeps it. */
export function slotOffsets(template: Template): Set<number> {
  const inside = (node: Statement): number[] => {
    switch (node.kind) {
      case "output":
        return node.value.kind === "name" ? [node.value.offset] : [];
      case "if":
        return [...node.branches.flatMap(({ body }) => body), ...node.otherwise].flatMap(inside);
      case "for":
        return [...node.body, ...node.otherwise].flatMap(inside);
      case "with":
        return node.body.flatMap(inside);
      default:
        return [];
    }
  };
  return new Set(template.body.flatMap(inside));
}
