// A damped pendulum. It takes a torque, and gives its angle from straight down and its speed.

export default function pendulum({ dt, params: { gravity = 5, damping = 0.5 } }) {
  let angle = 0;
  let speed = 0;
  return {
    step(_time, [torque]) {
      speed += dt * (torque - gravity * Math.sin(angle) - damping * speed);
      angle += dt * speed;
      return [angle, speed];
    },
    reset() {
      [angle, speed] = [0, 0];
    },
    save: () => [angle, speed],
    restore(state) {
      [angle, speed] = state;
    },
  };
}
