import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { Audit } from "./history/audit.tsx";
import { Lookup } from "./history/lookup.tsx";
import { type Address, href, replace } from "./lib/router.ts";
import { useMe } from "./lib/session.ts";
import { OverviewPage } from "./platform/overview.tsx";
import { PromptList } from "./platform/prompt-list.tsx";
import { ExperimentPage } from "./release/experiment.tsx";
import { ExperimentList } from "./release/experiment-list.tsx";
import { Page } from "./ui/page.tsx";
import { Blank } from "./ui/states.tsx";
import { PromptPage } from "./views/prompt.tsx";
import { TenantPage } from "./views/tenant.tsx";

export function Routes({ address: { path, query } }: { address: Address }): VNode {
  const [top, name, tab] = path;
  if (top === undefined) return <Home />;
  if (top === "tenants")
    return name ? <TenantPage tenant={name} tab={tab} query={query} /> : <OverviewPage query={query} />;
  if (top === "prompts")
    return name ? <PromptPage prompt={name} tab={tab} query={query} /> : <PromptList query={query} />;
  if (top === "experiments") return name ? <ExperimentPage id={name} /> : <ExperimentList />;
  if (top === "lookup") return <Lookup sha={name} query={query} />;
  if (top === "audit") return <Audit query={query} />;
  return (
    <Page title="Not found">
      <Blank icon="search" title="There is no page at this address" action={<a href="#/">Go to the start</a>} />
    </Page>
  );
}

function Home(): null {
  const { tenant } = useMe();
  useEffect(() => replace(href(tenant === null ? ["tenants"] : ["tenants", tenant])), [tenant]);
  return null;
}
