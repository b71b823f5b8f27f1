import type { Command } from "commander";
import { defineStatusCommand } from "../status-command.ts";

export default function define(command: Command): void {
  defineStatusCommand(command, "active");
}
