/** Keeps a run in step with the wall clock. Times are in milliseconds. */

/** The time between the slices of a run that keeps up, and the most that a slice should take. */
export const FRAME = 16;
const SLICE = 25;
/** A run that falls further behind than this does not try to make up for it. */
const MOST_LAG = 250;
/** Bounds the size of a message. */
const MOST_STEPS_IN_A_SLICE = 1000;
const PACE_WINDOW = 500;

export class PlaybackPacer {
  /** Simulated seconds per second: as requested (0 for no limit), and as measured. */
  speed = 1;
  pace = 0;
  private owed = 0;
  private last = 0;
  private mostSteps = 1;
  private window = { start: 0, seconds: 0 };

  restart(now: number): void {
    this.owed = 0;
    this.last = now;
    this.mostSteps = 1;
    this.window = { start: now, seconds: 0 };
  }

  /** How many steps to do now, and whether more are due after them. */
  due(now: number, dt: number): { steps: number; behind: boolean } {
    if (now - this.window.start >= PACE_WINDOW) {
      this.pace = (1000 * this.window.seconds) / (now - this.window.start);
      this.window = { start: now, seconds: 0 };
    }
    const rate = this.speed / (1000 * dt);
    this.owed = Math.min(this.owed + rate * (now - this.last), 1 + rate * MOST_LAG);
    this.last = now;
    const due = this.speed === 0 ? Number.POSITIVE_INFINITY : Math.floor(this.owed);
    return { steps: Math.min(due, this.mostSteps), behind: due > this.mostSteps };
  }

  record(steps: number, dt: number, took: number): void {
    this.owed = Math.max(0, this.owed - steps);
    this.window.seconds += steps * dt;
    const fitting = Math.floor((steps * SLICE) / Math.max(took, 0.01));
    this.mostSteps = Math.max(1, Math.min(fitting, 4 * this.mostSteps, MOST_STEPS_IN_A_SLICE));
  }
}
