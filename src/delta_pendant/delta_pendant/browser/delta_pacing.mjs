// Draws no more frames than leave the page free to answer a stop.
const SLOW_FRAME_MS = 50;
// After a slow frame, and after every one without a graphics card, it rests this many times as long.
const REST = 4;
// A page that stalls ends its jog, so frames that take this long wait until the key is up.
const STALLING_MS = 100;

const rest = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const nextFrame = () => new Promise(requestAnimationFrame);

export function hasGraphicsCard() {
  const gl = document.createElement("canvas").getContext("webgl2", { failIfMajorPerformanceCaveat: true });
  if (!gl) return false;
  const names = gl.getExtension("WEBGL_debug_renderer_info");
  const renderer = gl.getParameter(names?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  gl.getExtension("WEBGL_lose_context")?.loseContext();
  return !/swiftshader|llvmpipe|softpipe|software|basic render/i.test(renderer);
}

export class Pacer {
  // `copy` is for a view without a graphics card. It shows a frame that was drawn out of sight.
  constructor(gl, draw, copy, isJogging) {
    Object.assign(this, { gl, draw, copy, isJogging, isWanted: false, isBusy: false });
    // What a frame may cost, by the worst of late. The first ones compile the shaders.
    this.worst = copy ? 10 * STALLING_MS : 0;
  }

  async request() {
    this.isWanted = true;
    if (this.isBusy) return;
    this.isBusy = true;
    try {
      await nextFrame();
      while (this.isWanted) {
        while (this.mayEndJog(this.worst)) await rest(STALLING_MS);
        this.isWanted = false;
        const cost = await this.timedFrame();
        this.worst = Math.max(cost, this.worst / 2);
        if (this.copy || cost > SLOW_FRAME_MS) {
          await rest(REST * cost);
          await nextFrame();
        }
      }
    } finally {
      this.isBusy = false;
    }
  }

  mayEndJog(cost) {
    return cost > STALLING_MS && this.isJogging();
  }

  // Drawing only queues the work. To show a frame before that is done would block the page.
  async finished() {
    const { gl } = this;
    const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    gl.flush();
    while (fence && gl.getSyncParameter(fence, gl.SYNC_STATUS) === gl.UNSIGNALED) await rest(4);
    gl.deleteSync(fence);
  }

  async timedFrame() {
    const began = performance.now();
    let wasHidden = false;
    const onHidden = () => (wasHidden = true);
    document.addEventListener("visibilitychange", onHidden);
    this.draw();
    if (this.copy) {
      await this.finished();
      // A key may have gone down meanwhile, and the copy blocks too.
      if (this.mayEndJog(Math.max(this.worst, performance.now() - began))) this.isWanted = true;
      else this.copy();
    } else {
      await nextFrame();
    }
    document.removeEventListener("visibilitychange", onHidden);
    return wasHidden ? 0 : performance.now() - began; // A hidden page gets no frames.
  }
}
