import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Icon } from "./icon.tsx";

const SHOWN_MS = 6000;
let show: (message: string) => void = () => {};

/** Says that something has been done. Failures stay on the page instead. */
export function toast(message: string): void {
  show(message);
}

export function Toasts(): VNode {
  const [shown, setShown] = useState<{ message: string }>();
  show = (message) => setShown({ message });
  useEffect(() => {
    const timer = setTimeout(() => setShown(undefined), SHOWN_MS);
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <div class="toasts" role="status">
      {shown && (
        <p class="toast">
          <Icon name="ok" />
          {shown.message}
        </p>
      )}
    </div>
  );
}
