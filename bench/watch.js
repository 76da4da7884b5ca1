// Watches a folder with chokidar, prints a line when it is ready, and runs until it is stopped.
import { watch } from "chokidar";

/**
 * A watcher that ran out of watches would look faster and smaller than it is.
 * @param {unknown} error
 */
function fail(error) {
  console.error(String(error));
  process.exit(1);
}

watch(process.argv[2], { ignoreInitial: true })
  .on("error", fail)
  .on("ready", () => console.log("ready"));
