// The connection to the service: server-sent events, read with fetch so that a refusal can be shown.

const RETRY = 1000;
const PATIENCE = 3000; // ms of silence, beyond the update interval, that mean the service is lost

class Refusal extends Error {}

async function* updates(vehicle, signal) {
  const url = new URL("page/events", location.origin + location.pathname);
  if (vehicle) url.searchParams.set("vehicle", vehicle);
  const response = await fetch(url, { signal });
  if (response.status >= 500) throw new Error("a proxy cannot reach the service");
  if (!response.ok) throw new Refusal((await response.text()).trim());
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const events = (rest + part.value).split("\n\n");
    rest = events.pop();
    if (events.length) yield JSON.parse(events.at(-1).slice("data: ".length));
  }
}

/** Calls onUpdate until the returned function is called, and onLoss after each failed attempt. */
export function listen(vehicle, onUpdate, onLoss) {
  let attempt, timer;
  let stopped = false;
  let interval = 5;

  function watch() {
    clearTimeout(timer);
    timer = setTimeout(() => attempt.abort(), PATIENCE + 1000 * interval);
  }

  async function connect() {
    let refusal = null;
    attempt = new AbortController();
    watch();
    try {
      for await (const update of updates(vehicle, attempt.signal)) {
        if (stopped) break;
        interval = update.fleet.setup.interval;
        watch();
        try {
          onUpdate(update);
        } catch (error) {
          reportError(error); // ours, not the connection's
          throw error;
        }
      }
    } catch (error) {
      if (error instanceof Refusal) refusal = error.message;
    }
    attempt.abort();
    if (stopped) return;
    clearTimeout(timer);
    timer = setTimeout(connect, RETRY);
    onLoss(refusal);
  }

  connect();
  return () => {
    stopped = true;
    clearTimeout(timer);
    attempt.abort();
  };
}
