import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { Button } from "./controls.tsx";

interface DialogProps {
  title: string;
  wide?: boolean;
  /** While set, Escape does not close it: the outcome of what is under way must be seen. */
  busy?: boolean;
  onClose(): void;
  onSubmit?(): void;
  actions: ComponentChildren;
  children: ComponentChildren;
}

/** Open for as long as it is rendered. The browser's own dialog holds the focus, and gives it back. */
export function Dialog({ title, wide, busy, onClose, onSubmit, actions, children }: DialogProps): VNode {
  const id = useId();
  const ref = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = ref.current;
    dialog?.showModal();
    return () => dialog?.close();
  }, []);
  // A dialog that moves on to its next step may remove the control that had the focus.
  useLayoutEffect(() => {
    const dialog = ref.current;
    if (!dialog?.contains(document.activeElement)) dialog?.querySelector<HTMLElement>(".dialog-body")?.focus();
  });
  const cancel = (event: Event): void => {
    event.preventDefault();
    if (!busy) onClose();
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    (onSubmit ?? onClose)();
  };
  return (
    <dialog ref={ref} class={wide ? "wide" : undefined} aria-labelledby={id} onCancel={cancel} onClose={onClose}>
      <form onSubmit={submit}>
        <div class="dialog-head row spread">
          <h2 id={id}>{title}</h2>
          <Button kind="quiet" icon="close" aria-label="Close" onClick={cancel} />
        </div>
        {/* biome-ignore lint/a11y/noNoninteractiveTabindex: arrow keys scroll only what has the focus */}
        <div class="dialog-body stack" tabIndex={0}>
          {children}
        </div>
        <div class="dialog-foot row">{actions}</div>
      </form>
    </dialog>
  );
}
