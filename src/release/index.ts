export { fileInputStore, fileOutcomeStore } from "./store/file.ts";
export type { InputStore, OutcomeStore, RecordQuery, RecordStore, Skipped } from "./store/store.ts";
