"use strict";

// Angles come in tenths of a degree, σ in tenths, and costs in ten-thousandths of the highest.
const signed = (text) => text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");

function scientific(value) {
  if (value === 0) return "0";
  const [mantissa, exponent] = value.toExponential(2).split("e");
  const raised = [...exponent].map((sign) => (sign === "+" ? "" : sign === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign]));
  return `${mantissa}×10${raised.join("")}`;
}

// The line winds inwards as the vehicle turns, so that a turn back does not hide the turn out.
function trailPoints(yaw) {
  const swept = [0];
  yaw.slice(1).forEach((angle, index) => swept.push(swept[index] + Math.abs(angle - yaw[index]) / 10));
  const inwards = 20 / Math.max(swept.at(-1), 360);
  return yaw.map((angle, index) => {
    const radius = 94 - inwards * swept[index];
    const radians = (angle / 1800) * Math.PI;
    return `${(-radius * Math.sin(radians)).toFixed(1)} ${(-radius * Math.cos(radians)).toFixed(1)}`;
  });
}

function makeDial(element, vehicle, maxCost) {
  const part = (name) => element.querySelector(name);
  const points = trailPoints(vehicle.yaw);
  return (place) => {
    const frame = Math.min(Math.floor(place), points.length - 1);
    const next = Math.min(frame + 1, points.length - 1);
    const between = (values) => values[frame] + (values[next] - values[frame]) * (place - frame);
    const yaw = between(vehicle.yaw) / 10;
    // Yaw is counter-clockwise from above, and SVG turns clockwise.
    part(".vehicle").setAttribute("transform", `rotate(${-yaw})`);
    part(".reference").setAttribute("transform", `rotate(${-vehicle.reference[frame] / 10})`);
    part(".trail").setAttribute("d", `M${points.slice(0, frame + 1).join("L")}`);
    part(".yaw").textContent = `${signed(yaw.toFixed(0))}°`;
    part(".sigma").textContent = vehicle.sigma[frame] < 0 ? "−1" : "+1";
    part(".cost").textContent = scientific((vehicle.cost[frame] / 1e4) * maxCost);
    part(".bar div").style.width = `${between(vehicle.cost) / 100}%`;
  };
}

function makePlayer(element) {
  const data = JSON.parse(element.querySelector("script").textContent);
  const [button, slider, clock, speed] = [".play", "input", ".clock", "select"].map((name) => element.querySelector(name));
  const dials = [...element.querySelectorAll(".dial")].map((dial, index) => makeDial(dial, data.vehicles[index], data.maxCost));
  const end = data.start + (data.vehicles[0].yaw.length - 1) * data.frame;
  let request = null;

  function show(time) {
    slider.value = time;
    const stage = time >= 0 && data.stage3 ? 3 : time >= data.spinStart ? 2 : 1;
    clock.textContent = `${time > (data.ended ?? Infinity) ? "Aborted" : `Stage ${stage}`} · ${signed(time.toFixed(2))} s`;
    dials.forEach((draw) => draw(Math.max(time - data.start, 0) / data.frame + 1e-6));
  }

  function pause() {
    cancelAnimationFrame(request);
    request = null;
    button.textContent = "Play";
  }

  function play() {
    pause();
    let time = slider.valueAsNumber < end - 1e-6 ? slider.valueAsNumber : data.start;
    let last = null;
    const advance = (now) => {
      time = Math.min(end, time + ((now - (last ?? now)) / 1000) * speed.value);
      last = now;
      show(time);
      if (time < end) request = requestAnimationFrame(advance);
      else pause();
    };
    button.textContent = "Pause";
    request = requestAnimationFrame(advance);
  }

  Object.assign(slider, { min: data.start, max: end });
  button.addEventListener("click", () => (request === null ? play() : pause()));
  slider.addEventListener("input", () => {
    pause();
    show(slider.valueAsNumber);
  });
  show(end);
  return pause;
}

for (const section of document.querySelectorAll(".maneuvers")) {
  const pairs = [...section.querySelectorAll(".pair")];
  const buttons = [...section.querySelectorAll(".choices button")];
  const pauses = pairs.map((pair) => makePlayer(pair.querySelector(".player")));
  function choose(chosen) {
    buttons.forEach((button, index) => {
      button.setAttribute("aria-pressed", index === chosen);
      pairs[index].hidden = index !== chosen;
      pauses[index]();
    });
    // The browser's history keeps the choice, so that it is still there after Back.
    history.replaceState({ ...history.state, [section.id]: chosen }, "");
  }
  buttons.forEach((button, index) => button.addEventListener("click", () => choose(index)));
  addEventListener("hashchange", () => choose(pairs.findIndex((pair) => !pair.hidden)));
  if (history.state?.[section.id] < pairs.length) choose(history.state[section.id]);
}
