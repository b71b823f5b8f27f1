import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";

export interface Tab {
  label: string;
  to: string;
  current: boolean;
  badge?: ComponentChildren;
}

interface PageProps {
  title: string;
  lead?: ComponentChildren;
  back?: { label: string; to: string };
  actions?: ComponentChildren;
  tabs?: readonly Tab[];
  children: ComponentChildren;
}

export function Page({ title, lead, back, actions, tabs, children }: PageProps): VNode {
  const tab = tabs?.find(({ current }) => current)?.label;
  useEffect(() => {
    document.title = [tab, title, "promptpatch"].filter(Boolean).join(" · ");
  }, [tab, title]);
  return (
    <div class="page stack">
      <header class="page-head row spread">
        <div>
          {back && (
            <a class="crumb" href={back.to}>
              <span aria-hidden="true">← </span>
              {back.label}
            </a>
          )}
          <h1>{title}</h1>
          {lead && <p class="soft">{lead}</p>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </header>
      {tabs && (
        <nav class="tabs" aria-label={title}>
          {tabs.map(({ label, to, current, badge }) => (
            <a key={label} href={to} aria-current={current ? "page" : undefined}>
              {label}
              {badge}
            </a>
          ))}
        </nav>
      )}
      {children}
    </div>
  );
}
