/** The CI files that `init --ci` writes. No name that a contributor chooses is ever pasted into a script. */
import type { Write } from "../change/plan.ts";

export interface PipelineOptions {
  /** The registry's folder below the repository's top: empty, or ending in a slash. */
  prefix: string;
}

const LABEL = "accept-policy-changes";

/** No default: whoever held a guessed name on npm would get the job's keys. */
const INSTALL = `npm install --global "\${PROMPTPATCH_PACKAGE:?Set this CI variable to a git URL or a tarball of promptpatch.}"`;

/** Paths are relative to the top of the git repository. */
export function pipelineFiles(kind: "github" | "gitlab", { prefix }: PipelineOptions): Write[] {
  if (kind === "gitlab") return [{ path: ".gitlab-ci.yml", text: gitlabPipeline(prefix) }];
  return [
    { path: ".github/workflows/prompt-gate.yml", text: githubGate(prefix) },
    { path: ".github/workflows/prompt-nightly.yml", text: githubNightly(prefix) },
    { path: ".github/CODEOWNERS.example", text: codeOwners(prefix) },
  ];
}

function expression(text: string): string {
  return `\${{ ${text} }}`;
}

function githubSetup(prefix: string, depth: string): string {
  return `    runs-on: ubuntu-latest
    defaults:
      run:
        working-directory: ${JSON.stringify(`./${prefix}`)}
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: ${depth}
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - name: Install promptpatch
        run: ${INSTALL}
        env:
          PROMPTPATCH_PACKAGE: ${expression("vars.PROMPTPATCH_PACKAGE")}`;
}

const GITHUB_KEYS = `          # Pass each variable that promptpatch.yaml names under api_key_env.
          OPENAI_API_KEY: ${expression("secrets.OPENAI_API_KEY")}
          ANTHROPIC_API_KEY: ${expression("secrets.ANTHROPIC_API_KEY")}`;

function githubGate(prefix: string): string {
  const cache = `          path: ${expression("runner.temp")}/replies
          key: promptpatch-replies-${expression("github.run_id")}-${expression("github.run_attempt")}`;
  return `# Make the "prompt-gate" check required in the rules for main.
name: Prompt gate

on:
  pull_request:
    types: [opened, synchronize, reopened, labeled]
  merge_group:
  push:
    branches: [main]

permissions:
  contents: read

jobs:
  # Give this job no "if": GitHub counts a skipped job as a passed check.
  prompt-gate:
${githubSetup(prefix, "0 # the gate needs the merge base")}
      - uses: actions/cache/restore@v4
        with:
${cache}
          restore-keys: promptpatch-replies-
      - name: Run the gate
        run: |
          set -- --cache-dir "$RUNNER_TEMP/replies" --html "$RUNNER_TEMP/prompt-gate.html"
          if [ "$ACCEPTED" = true ]; then set -- "$@" --accept-policy-changes; fi
          prompt gate --format github "$@"
        env:
          # The label counts only in the run that adding it starts, so a later push needs it again, and
          # only from someone other than the author. What is queued or merged has passed that check.
          ACCEPTED: >-
            \${{ github.event_name != 'pull_request' ||
            (github.event.action == 'labeled' &&
            github.event.label.name == '${LABEL}' &&
            github.event.sender.login != github.event.pull_request.user.login) }}
${GITHUB_KEYS}
      - uses: actions/cache/save@v4
        if: always()
        with:
${cache}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: prompt-gate-${expression("github.run_attempt")}
          path: ${expression("runner.temp")}/prompt-gate.html
          if-no-files-found: ignore
`;
}

function githubNightly(prefix: string): string {
  return `# Every tenant's cases, with no cached reply: a model can change while the prompts do not.
name: Prompt nightly

on:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  prompt-nightly:
${githubSetup(prefix, "1")}
      - name: Run every case
        run: |
          prompt lint
          prompt eval --no-cache
        env:
${GITHUB_KEYS}
`;
}

function codeOwners(prefix: string): string {
  const root = `/${prefix.replaceAll(" ", "\\ ")}`;
  return `# Put your own teams in, rename this file to CODEOWNERS, and require a review from code owners.
# The last line that matches a file decides who owns it.
${root}tenants/ @your-org/customer-success
${root}registry/ @your-org/prompt-owners
${root}promptpatch.y*ml @your-org/prompt-owners
# A pull request runs its own copy of the workflow, so guard that too.
/.github/ @your-org/prompt-owners
`;
}

function gitlabPipeline(prefix: string): string {
  return `# Turn on "Pipelines must succeed", and add a pipeline schedule for the nightly run.
# Add each variable that promptpatch.yaml names under api_key_env as a masked CI/CD variable.
.promptpatch:
  image: node:22
  variables:
    GIT_DEPTH: "0" # the gate needs the merge base
    REGISTRY_ROOT: ${JSON.stringify(`./${prefix}`.replaceAll("$", "$$$$"))}
  before_script:
    - ${INSTALL}

prompt-gate:
  extends: .promptpatch
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    - if: $CI_PIPELINE_SOURCE == "push" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  cache:
    key: promptpatch-replies
    paths: [.promptpatch-replies/]
    when: always
  script:
    - |
      set -- --cache-dir "$CI_PROJECT_DIR/.promptpatch-replies"
      set -- "$@" --junit "$CI_PROJECT_DIR/prompt-gate.xml" --html "$CI_PROJECT_DIR/prompt-gate.html"
      if [ "$CI_PIPELINE_SOURCE" = merge_request_event ]; then
        # A label outlives the commit that it was given for, so its name holds that commit.
        label="${LABEL}:$(printf %.12s "\${CI_MERGE_REQUEST_SOURCE_BRANCH_SHA:-$CI_COMMIT_SHA}")"
        case ",\${CI_MERGE_REQUEST_LABELS:-}," in
          *",$label,"*) set -- "$@" --accept-policy-changes ;;
          *) echo "To accept policy changes, a reviewer adds the label $label and runs a new pipeline." ;;
        esac
      else
        set -- "$@" --accept-policy-changes # it is merged already
      fi
      # Without merged results pipelines GitLab checks out the branch alone, so make the merge here.
      if [ "\${CI_MERGE_REQUEST_EVENT_TYPE:-}" = detached ]; then
        git fetch --quiet origin "refs/heads/$CI_MERGE_REQUEST_TARGET_BRANCH_NAME"
        target=$(git rev-parse FETCH_HEAD)
        git -c user.name=gate -c user.email=gate@example.invalid merge --quiet --no-edit "$target"
        set -- "$@" --base "$target"
      fi
      prompt -C "$REGISTRY_ROOT" gate "$@"
  artifacts:
    when: always
    paths: [prompt-gate.html]
    reports:
      junit: prompt-gate.xml

# Every tenant's cases, with no cached reply: a model can change while the prompts do not.
prompt-nightly:
  extends: .promptpatch
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule"
  script:
    - prompt -C "$REGISTRY_ROOT" lint
    - prompt -C "$REGISTRY_ROOT" eval --no-cache
`;
}
