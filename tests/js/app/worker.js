import { EchoCanceller } from "echocancel";

import { RATE } from "./scenes.js";

self.onmessage = ({ data: [heard, played] }) =>
  EchoCanceller.create(RATE)
    .then((canceller) => canceller.process(heard, played))
    .then(postMessage, postMessage);
