// The badge that shows whether the service is ready.

import { getReadiness } from "./api.js";

const badge = document.querySelector("#service-status");

export async function refreshServiceStatus() {
  const [state, text, reason] = await getReadiness().then(
    () => ["ready", "Ready", ""],
    ({ status, message }) =>
      status ? ["waiting", "Not ready", message] : ["away", "Unreachable", message],
  );
  badge.title = reason;
  if (badge.dataset.state === state) return; // A screen reader would announce it again.
  badge.dataset.state = state;
  badge.textContent = text;
}
