// Draws no more frames than leave the page free to answer a stop.
const SLOW_FRAME_MS = 50;
// After a slow frame, and after every one without a graphics card, it rests this many times as long.
const REST = 4;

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
  constructor(gl, draw, alwaysRests) {
    Object.assign(this, { gl, draw, alwaysRests, isWanted: false, isBusy: false });
  }

  async request() {
    this.isWanted = true;
    if (this.isBusy) return;
    this.isBusy = true;
    try {
      await nextFrame();
      while (this.isWanted) {
        this.isWanted = false;
        const cost = await this.timedFrame();
        if (this.alwaysRests || cost > SLOW_FRAME_MS) {
          await new Promise((resolve) => setTimeout(resolve, REST * cost));
          await nextFrame();
        }
      }
    } finally {
      this.isBusy = false;
    }
  }

  // Drawing only queues the work. Frames that pile up in that queue would block the page.
  async timedFrame() {
    const { gl } = this;
    const began = performance.now();
    let wasHidden = false;
    const onHidden = () => (wasHidden = true);
    document.addEventListener("visibilitychange", onHidden);
    this.draw();
    const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    gl.flush();
    do await nextFrame();
    while (this.alwaysRests && fence && gl.getSyncParameter(fence, gl.SYNC_STATUS) === gl.UNSIGNALED);
    gl.deleteSync(fence);
    document.removeEventListener("visibilitychange", onHidden);
    return wasHidden ? 0 : performance.now() - began; // A hidden page gets no frames.
  }
}
