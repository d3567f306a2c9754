import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";

export default defineConfig([
  globalIgnores([".*/", "build/", "dist/", "**/target/"]),
  js.configs.recommended,
  { rules: { eqeqeq: "error", "prefer-const": "error" } },
  { ignores: ["**/*worklet.js"], languageOptions: { globals: globals.browser } },
  { files: ["**/*worklet.js"], languageOptions: { globals: globals.audioWorklet } },
  { files: ["tests/**", "tools/**"], languageOptions: { globals: globals.node } },
]);
