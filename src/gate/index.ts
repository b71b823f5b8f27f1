export { pipelineFiles } from "./pipelines.ts";
