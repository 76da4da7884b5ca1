// Starts the page's parts.

import { defineAction, startActions } from "./actions.js";
import { startAttention } from "./attention/index.js";
import { byId } from "./dom.js";
import { startFiles } from "./files.js";
import { startFrame } from "./frame.js";
import { follow } from "./live.js";
import { startLogin } from "./login.js";
import { startOutline } from "./outline.js";
import { startReview } from "./review.js";
import { startRouter } from "./router.js";
import { startSearch } from "./search.js";
import { startSettling } from "./settle.js";
import { startSharing } from "./sharing.js";
import { startTasks } from "./tasks.js";
import { focusTree, startTree } from "./tree.js";
import { startUndo } from "./undo.js";
import { startUpkeep } from "./upkeep.js";
import { startUploads } from "./upload.js";

startRouter();
startActions();
startFrame();
startTree();
startFiles();
startUploads();
startSearch();
startTasks();
startOutline();
startReview();
startSettling();
startUndo();
startSharing();
startLogin();
startUpkeep();
startAttention();
defineAction("tree", focusTree);
follow(byId("app").dataset.cursor ?? "");
