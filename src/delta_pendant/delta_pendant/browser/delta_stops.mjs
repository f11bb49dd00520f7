// Sends a stop again and again until the robot has answered, and says so while it has not.
const NAMES = { stop: "Stop", estop: "Emergency stop", pause: "Pause", disarm: "Disarm" };
// A request that a cut has swallowed may hang for minutes, so the next does not wait for it. With
// these times there are fewer under way than the six connections that a browser allows.
const AGAIN_MS = 500;
const GIVE_UP_MS = 2000;
const LATE_MS = 400;
// A page that has missed something loads itself anew, and its presses must outlast that.
const KEPT = "delta-stops";

function kept() {
  try {
    return JSON.parse(sessionStorage.getItem(KEPT)) ?? {};
  } catch {
    return {}; // The browser allows no storage.
  }
}

export class Stops {
  // `tell` takes the words to show, and whether they are an alarm.
  constructor(tell) {
    const { waiting = [], outcome = null } = kept();
    Object.assign(this, { tell, waiting, outcome, presses: 0 });
    for (const press of waiting) this.deliver(press);
    this.update();
    for (const name of ["click", "keydown"]) {
      addEventListener(name, () => this.forgetOutcome(), { capture: true });
    }
  }

  press(verb) {
    // One that is under way may have been obeyed already, so this takes its place.
    const earlier = this.waiting.find((press) => press.verb === verb);
    const at = earlier?.at ?? Date.now();
    const press = { verb, page: window.clientId, number: ++this.presses, at };
    this.waiting = [...this.waiting.filter((other) => other !== earlier), press];
    this.outcome = null;
    this.deliver(press);
    this.update();
  }

  deliver(press) {
    if (!this.waiting.includes(press)) return;
    this.send(press);
    setTimeout(() => this.update(), LATE_MS + 10);
    setTimeout(() => this.deliver(press), AGAIN_MS);
  }

  async send(press) {
    const address = `/halt/${press.verb}?page=${press.page}&press=${press.number}`;
    const request = new AbortController();
    setTimeout(() => request.abort(), GIVE_UP_MS);
    try {
      const answer = await fetch(address, { method: "POST", signal: request.signal });
      if (answer.ok) this.finish(press, (await answer.json()).problem);
      else if (answer.status < 500) this.finish(press, await answer.text());
    } catch {
      // There is no connection, and `deliver` tries again.
    }
  }

  finish(press, problem) {
    if (!this.waiting.includes(press)) return;
    this.waiting = this.waiting.filter((other) => other !== press);
    const name = NAMES[press.verb];
    const waited = Date.now() - press.at;
    if (problem) {
      this.outcome = { words: `${name} failed: ${problem}`, isAlarm: press.verb !== "pause" };
    } else if (waited > LATE_MS && !this.outcome?.isAlarm) {
      const words = `${name} was delivered. The robot answered after ${(waited / 1000).toFixed(1)} s.`;
      this.outcome = { words, isAlarm: false };
    }
    this.update();
  }

  forgetOutcome() {
    this.outcome = null;
    this.update();
  }

  update() {
    const { waiting, outcome } = this;
    const late = waiting.filter((press) => Date.now() - press.at > LATE_MS);
    if (late.length) {
      const names = late.map((press) => NAMES[press.verb]).join(" and ");
      this.tell(`${names}: no answer yet, still trying. The robot may be running! Use its own switch.`, true);
    } else {
      this.tell(outcome?.words ?? "", Boolean(outcome?.isAlarm));
    }
    try {
      sessionStorage.setItem(KEPT, JSON.stringify({ waiting, outcome }));
    } catch {
      // Without storage, they last as long as this page.
    }
  }
}
