import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { printable } from "../../core/printable.ts";
import { type DiffLine, diffText, pairLines, withContext } from "../../diff/text.ts";
import { Button } from "./controls.tsx";

type Labels = readonly [before: string, after: string];

const CONTEXT = 3;

function Cell({ line }: { line: DiffLine | undefined }): VNode {
  if (!line) return <td class="absent" />;
  const Changed = line.kind === "added" ? "ins" : "del";
  const parts = line.parts ?? [{ text: line.text || " ", changed: false }];
  return (
    <td class={line.kind}>
      {parts.map(({ text, changed }) => (changed ? <Changed>{printable(text)}</Changed> : printable(text)))}
    </td>
  );
}

export function SideBySide({ lines, labels }: { lines: readonly DiffLine[]; labels: Labels }): VNode {
  const [isWhole, setWhole] = useState(false);
  const near = useMemo(() => withContext(lines, CONTEXT), [lines]);
  const shown = isWhole || near.length === 0 ? lines : near;
  return (
    <div class="diff">
      <table>
        <thead>
          <tr>
            <th scope="col">{labels[0]}</th>
            <th scope="col">{labels[1]}</th>
          </tr>
        </thead>
        <tbody>
          {pairLines(shown).map(([before, after], index) => (
            <tr key={index}>
              {before?.kind === "skipped" ? (
                <td class="skipped" colSpan={2}>
                  …
                </td>
              ) : (
                [before, after].map((line, side) => <Cell key={side} line={line} />)
              )}
            </tr>
          ))}
        </tbody>
      </table>
      {shown.length < lines.length && (
        <Button kind="quiet" onClick={() => setWhole(true)}>
          Show the unchanged lines too
        </Button>
      )}
    </div>
  );
}

export function TextDiff({ before, after, labels }: { before: string; after: string; labels: Labels }): VNode {
  return <SideBySide lines={useMemo(() => diffText(before, after), [before, after])} labels={labels} />;
}
