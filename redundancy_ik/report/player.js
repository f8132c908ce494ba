// The animation of a recorded run. It uses WebGL, or draws lines without it.
"use strict";
const $ = id => document.getElementById(id);
const run = JSON.parse($("run").textContent);
const duration = run.chapters.at(-1).end;
const gl = $("solid").getContext("webgl");
const view = {azimuth: -1.05, elevation: 0.33, distance: 2.6, center: [0.27, 0.05, 0.45]};
const ZOOM = 4.6;
let time = 0, playing, lastTick = null;

// From the world to clip space, where w is the distance from the eye.
function cameraMatrix() {
  const [sa, ca] = [Math.sin(view.azimuth), Math.cos(view.azimuth)];
  const [se, ce] = [Math.sin(view.elevation), Math.cos(view.elevation)];
  const back = [ce * ca, ce * sa, se], up = [-se * ca, -se * sa, ce], right = [-sa, ca, 0];
  const aspect = $("stage").clientWidth / $("stage").clientHeight;
  const zoom = ZOOM * Math.min(1, aspect);
  const columns = [0, 1, 2].flatMap(
    i => [zoom / aspect * right[i], zoom * up[i], -back[i], -back[i]]);
  return new DOMMatrix([...columns, 0, 0, 0, view.distance])
    .translate(...view.center.map(x => -x));
}

function makeRenderer() {
  const program = gl.createProgram();
  for (const [kind, source] of [
    [gl.VERTEX_SHADER, `
      attribute vec3 point, normal; uniform mat4 camera, pose; uniform vec4 color;
      varying vec3 facing; varying vec4 paint;
      void main() {
        vec4 p = pose * vec4(point, 1.0);
        if (color.a < 0.5) p.xyz = vec3(p.xy + p.z * vec2(0.1, 0.2), -0.001);  // a shadow
        facing = (pose * vec4(normal, 0.0)).xyz; paint = color; gl_Position = camera * p;
      }`],
    [gl.FRAGMENT_SHADER, `
      precision mediump float; varying vec3 facing; varying vec4 paint;
      void main() {
        vec3 n = normalize(facing);
        float key = max(dot(n, normalize(vec3(0.2, -0.7, 0.7))), 0.0);
        float shine = pow(max(dot(n, normalize(vec3(0.45, -0.7, 0.55))), 0.0), 40.0);
        vec3 lit = paint.rgb * (0.58 + 0.1 * n.z + 0.46 * key) + 0.12 * shine;
        gl_FragColor = paint.a < 0.5 ? paint : vec4(lit, 1.0);
      }`],
  ]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  gl.enable(gl.DEPTH_TEST);
  const uniform = name => gl.getUniformLocation(program, name);
  const attributes = ["point", "normal"].map(name => gl.getAttribLocation(program, name));
  attributes.forEach(attribute => gl.enableVertexAttribArray(attribute));
  const buffers = run.shapes.map(shape => {
    const buffer = gl.createBuffer();
    const corners = shape.faces.flatMap(i => shape.vertices.slice(6 * i, 6 * i + 6));
    gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
    gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(corners), gl.STATIC_DRAW);
    return buffer;
  });
  return (camera, poses) => {
    gl.viewport(0, 0, gl.canvas.width, gl.canvas.height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.uniformMatrix4fv(uniform("camera"), false, camera.toFloat32Array());
    run.shapes.forEach((shape, index) => {
      gl.bindBuffer(gl.ARRAY_BUFFER, buffers[index]);
      attributes.forEach((at, i) => gl.vertexAttribPointer(at, 3, gl.FLOAT, false, 24, 12 * i));
      gl.uniformMatrix4fv(uniform("pose"), false, poses[shape.link]);
      for (const color of [[0.01, 0.02, 0.04, 0.13], [...shape.color, 1]]) {
        gl.uniform4fv(uniform("color"), color);
        gl.drawArrays(gl.TRIANGLES, 0, shape.faces.length);
      }
    });
  };
}
const render = gl && makeRenderer();

function draw() {
  const {clientWidth: width, clientHeight: height} = $("stage"), ratio = devicePixelRatio;
  for (const canvas of document.querySelectorAll("#stage canvas")) {
    const size = [Math.round(width * ratio), Math.round(height * ratio)];
    if (canvas.width != size[0] || canvas.height != size[1]) [canvas.width, canvas.height] = size;
  }
  const [floor, marks] = ["floor", "marks"].map(id => $(id).getContext("2d"));
  const camera = cameraMatrix();
  const project = ([x, y, z]) => {
    const p = camera.transformPoint({x, y, z});
    return [(1 + p.x / p.w) * width / 2, (1 - p.y / p.w) * height / 2];
  };
  const line = (pen, points, strokeStyle, lineWidth, dashes = []) => {
    Object.assign(pen, {strokeStyle, lineWidth, lineCap: "round", lineJoin: "round"});
    pen.setLineDash(dashes);
    pen.beginPath();
    points.forEach(point => pen.lineTo(...project(point)));
    pen.stroke();
  };
  for (const pen of [floor, marks]) {
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, width, height);
  }
  for (let i = -4; i <= 8; i++) {
    line(floor, [[i / 10, -0.6, 0], [i / 10, 0.6, 0]], "#ccd4de", 1);
    line(floor, [[-0.4, i / 10 - 0.2, 0], [0.8, i / 10 - 0.2, 0]], "#ccd4de", 1);
  }

  const frame = Math.min(Math.round(time * run.rate), run.poses.length - 1);
  const poses = run.poses[frame], origin = pose => pose.slice(12, 15);
  const chapter = run.chapters.find(chapter => time <= chapter.end);
  if (render) render(camera, poses);
  else line(floor, poses.map(origin), "#5c6675", 14);
  for (const {name, link, color} of run.tasks) {
    const goal = chapter.goals[name];
    if (!goal) continue;
    const past = run.poses.slice(Math.round(chapter.start * run.rate), frame + 1);
    const [x, y] = project(goal[0]);
    line(marks, past.map(poses => origin(poses[link])), color, 2.5);
    line(marks, goal.length > 1 ? goal : [origin(poses[link]), goal[0]], color, 1.5, [3, 5]);
    if (goal.length > 1) continue;
    line(marks, [goal[0], goal[0].map(x => x + 1e-5)], "white", 15);
    line(marks, [goal[0], goal[0].map(x => x + 1e-5)], color, 11);
    Object.assign(marks, {fillStyle: color, font: "bold 14px system-ui", textAlign: "left"});
    marks.fillText(`${name} goal`, x + 14, y + 5);
  }

  for (const key of ["title", "story", "badge"]) $(key).textContent = chapter[key];
  const [left, right] = run.span;
  $("cursor").style.left = `${100 * (left + (right - left) * time / duration)}%`;
  $("time").value = time;
}

function play(on) {
  playing = on;
  $("play").textContent = on ? "Pause" : "Play";
}

function tick(now) {
  if (playing && lastTick !== null) {
    time = (time + (now - lastTick) / 1000) % duration;
    draw();
  }
  lastTick = now;
  requestAnimationFrame(tick);
}

$("time").max = duration;
$("time").oninput = () => {
  play(false);
  time = Math.min(+$("time").value, duration);
  draw();
};
$("play").onclick = () => play(!playing);
$("stage").onpointermove = event => {
  if (!event.buttons) return;
  view.azimuth -= event.movementX / 150;
  view.elevation = Math.min(1.4, Math.max(0.05, view.elevation + event.movementY / 150));
  draw();
};
new ResizeObserver(draw).observe($("stage"));
play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
requestAnimationFrame(tick);
