import type { ComponentChildren, JSX, VNode } from "preact";
import { useId } from "preact/hooks";
import { Icon, type IconName } from "./icon.tsx";

interface ButtonProps extends Omit<JSX.IntrinsicElements["button"], "icon"> {
  kind?: "primary" | "quiet" | "danger";
  icon?: IconName;
  /** Shows a spinner. The button keeps the focus, which `disabled` would drop. */
  busy?: boolean;
}

export function Button({ kind, icon, busy, children, class: more = "", ...rest }: ButtonProps): VNode {
  return (
    <button type="button" class={`button ${kind ?? ""} ${more}`} aria-disabled={busy || undefined} {...rest}>
      {busy ? <span class="spinner" /> : icon && <Icon name={icon} />}
      {children}
    </button>
  );
}

interface FieldProps {
  label: string;
  /** Leaves the label to screen readers, where a heading above says the same. */
  labelUnseen?: boolean;
  help?: ComponentChildren;
  /** What is wrong with the value, shown under it. */
  notes?: ComponentChildren;
  invalid?: boolean;
  value: string;
  onValue(value: string): void;
  multiline?: boolean;
  /** Makes it a choice, of values with their labels. */
  options?: readonly (readonly [value: string, label: string])[];
  type?: "text" | "password" | "date" | "number";
  placeholder?: string;
  required?: boolean;
  readOnly?: boolean;
  autofocus?: boolean;
  maxLength?: number;
  step?: "any";
}

export function Field(props: FieldProps): VNode {
  const { label, labelUnseen, help, notes, invalid, onValue, multiline, options, type, ...rest } = props;
  const id = useId();
  const shared = {
    ...rest,
    id,
    class: "input",
    autocomplete: "off",
    "aria-invalid": invalid || undefined,
    "aria-describedby": help || notes ? `${id}-help` : undefined,
    onInput: (event: Event) => onValue((event.currentTarget as HTMLInputElement).value),
  };
  return (
    <div class="field">
      <label for={id} class={labelUnseen ? "unseen" : undefined}>
        {label}
      </label>
      {options ? (
        <select {...shared} disabled={rest.readOnly}>
          {options.map(([value, text]) => (
            <option key={value} value={value}>
              {text}
            </option>
          ))}
        </select>
      ) : multiline ? (
        <textarea {...shared} dir="auto" rows={Math.min(14, rest.value.split("\n", 14).length + 1)} />
      ) : (
        <input {...shared} type={(type ?? "text") as "text"} />
      )}
      {(help || notes) && (
        <div id={`${id}-help`} class="stack tight">
          {help && <p class="soft small">{help}</p>}
          {notes}
        </div>
      )}
    </div>
  );
}

interface PickerProps {
  label: string;
  value: string;
  options: readonly (readonly [value: string, label: string])[];
  onValue(value: string): void;
}

/** A choice that stands in a row of other controls. */
export function Picker({ label, value, options, onValue }: PickerProps): VNode {
  return (
    <select class="input fit" aria-label={label} value={value} onInput={(event) => onValue(event.currentTarget.value)}>
      {options.map(([option, text]) => (
        <option key={option} value={option}>
          {text}
        </option>
      ))}
    </select>
  );
}

export function SearchBox({ label, value, onValue }: Omit<PickerProps, "options">): VNode {
  return (
    <div class="search">
      <Icon name="search" />
      <input
        class="input"
        type="search"
        aria-label={label}
        placeholder={label}
        spellcheck={false}
        value={value}
        onInput={(event) => onValue(event.currentTarget.value)}
      />
    </div>
  );
}

interface CheckProps {
  label: string;
  checked: boolean;
  onValue(checked: boolean): void;
  /** Makes it one of a group of radio buttons. */
  group?: string;
}

export function Check({ label, checked, onValue, group }: CheckProps): VNode {
  return (
    <label class="check">
      <input
        type={(group ? "radio" : "checkbox") as "radio"}
        name={group}
        checked={checked}
        onChange={(event) => onValue(event.currentTarget.checked)}
      />
      {label}
    </label>
  );
}
