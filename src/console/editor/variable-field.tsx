import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Finding, VariableView } from "../api-types.ts";
import { titleOf } from "../lib/words.ts";
import { Findings } from "../save/report.tsx";
import { Field } from "../ui/controls.tsx";
import { choicesOf, isTextList, variableText, variableValue } from "./variable-text.ts";

interface VariableProps {
  variable: VariableView;
  value: unknown;
  findings?: readonly Finding[];
  readOnly?: boolean;
  onValue(value: unknown): void;
}

function labelOf(value: unknown): string {
  return typeof value === "boolean" ? (value ? "Yes" : "No") : variableText(value);
}

/** The field that the variable's schema calls for. */
export function VariableField({ variable, value, findings = [], readOnly, onValue }: VariableProps): VNode {
  const { name, schema } = variable;
  // `1.` and a list's empty last line are on the way to a value, and must not be tidied while they are typed.
  const [typed, setTyped] = useState("");
  const isTyped = JSON.stringify(variableValue(typed, schema)) === JSON.stringify(value);
  const standard = labelOf(variable.default);
  const choices = choicesOf(schema)?.map((choice) => [variableText(choice), labelOf(choice)] as const);
  const isLong =
    schema.multiline === true || Number(schema.maxLength) > 200 || schema.type === "object" || schema.type === "array";
  return (
    <Field
      label={typeof schema.title === "string" ? schema.title : titleOf(name)}
      help={[schema.description, isTextList(schema) && "One on each line."].filter(Boolean).join(" ")}
      placeholder={standard}
      options={choices && [["", standard ? `Standard (${standard})` : "Not set"], ...choices]}
      multiline={isLong}
      readOnly={readOnly}
      invalid={findings.some(({ severity }) => severity === "error")}
      notes={findings.length > 0 && <Findings findings={findings} />}
      value={isTyped ? typed : variableText(value)}
      onValue={(text) => {
        setTyped(text);
        onValue(variableValue(text, schema));
      }}
    />
  );
}
