// Handles dragging, drawing and clicking on a plot, by mouse or finger. charts/card.py defines the kinds.
// A gesture that starts away from anything draggable is left to Bokeh's tools and to scrolling.

const GRAB_RADIUS = { mouse: 11, other: 22 } // pixels from a point within which it is grabbed
const CURSORS = { stroke: "crosshair", point: "pointer", click: "crosshair" }
const REPORT_INTERVAL_MS = 40 // the least time between two messages while a segment is dragged

function distanceToSegment([x, y], [[ax, ay], [bx, by]]) {
  const [dx, dy] = [bx - ax, by - ay]
  const fraction = Math.min(1, Math.max(0, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy)))
  return Math.hypot(ax + fraction * dx - x, ay + fraction * dy - y)
}

function followGestures(body, model, plotView) {
  const scales = () => [plotView().frame.x_scale, plotView().frame.y_scale]
  const toScreen = (point) => scales().map((scale, i) => scale.compute(point[i]))
  const toData = (pixel) => scales().map((scale, i) => scale.invert(pixel[i]))
  const pixelOf = (event) => {
    const { left, top } = plotView().el.getBoundingClientRect()
    return [event.clientX - left, event.clientY - top]
  }
  const clampToFrame = ([x, y]) => {
    const { left, right, top, bottom } = plotView().frame.bbox
    return [Math.min(right, Math.max(left, x)), Math.min(bottom, Math.max(top, y))]
  }

  // What a gesture that starts here would grab: its kind, its points, and which of them move.
  const targetAt = (event) => {
    const gestures = Object.entries(model.contents.gestures)
    if (!gestures.length || !plotView()?.frame) return null
    const at = pixelOf(event)
    const radius = GRAB_RADIUS[event.pointerType] ?? GRAB_RADIUS.other
    const distanceTo = ([x, y]) => Math.hypot(x - at[0], y - at[1])
    let [best, nearest] = [null, radius]
    for (const [kind, points] of gestures) {
      if (kind === "stroke" && distanceTo(clampToFrame(at)) < radius) return { kind, points: [] }
      points.forEach((point, i) => {
        const distance = distanceTo(toScreen(point))
        if (distance < nearest) [best, nearest] = [{ kind, points, moving: [i] }, distance]
      })
    }
    const { segment } = model.contents.gestures
    if (!best && segment && distanceToSegment(at, segment.map(toScreen)) < 0.6 * radius) {
      return { kind: "segment", points: segment, moving: [0, 1] }
    }
    if (!best && "click" in model.contents.gestures && distanceTo(clampToFrame(at)) < 4) {
      return { kind: "click", points: [toData(at)], moving: [0] }
    }
    return best
  }

  let drag = null // the gesture in progress
  let pressed = null // the point that may be clicked
  const report = () => {
    drag.reported = performance.now()
    model.send_msg({ [drag.kind]: drag.points })
  }
  const move = (event) => {
    const { kind, moving, from, original, sketch } = drag
    if (kind === "stroke") drag.points.push(toData(clampToFrame(pixelOf(event))))
    else {
      const to = toData(pixelOf(event))
      drag.points = original.map((point, i) =>
        moving.includes(i) ? point.map((value, k) => value + (to[k] - from[k])) : point)
    }
    const path = `M${drag.points.map(toScreen).join("L")}${kind === "polygon" ? "Z" : ""}`
    sketch.firstChild.setAttribute("d", path)
  }
  const end = (event) => {
    const [x, y] = pressed && event.type === "pointerup" ? pixelOf(event) : []
    if (pressed && Math.hypot(x - pressed.at[0], y - pressed.at[1]) < 6) model.send_msg({ [pressed.kind]: [pressed.point] })
    pressed = null
    if (event.pointerId !== drag?.pointer) return
    if (event.type === "pointerup" && drag.moved) report()
    const { sketch, kind } = drag
    // The outline stays for a moment, until the server has redrawn the plot.
    setTimeout(() => sketch.remove(), kind === "segment" ? 0 : 400)
    drag = null
  }

  body.addEventListener("pointerdown", (event) => {
    pressed = null
    const target = !drag && event.button === 0 && targetAt(event)
    if (!target) return
    if (target.kind === "point" || target.kind === "click") { // a drag from here is still Bokeh's, or scrolls the page
      pressed = { kind: target.kind, point: target.points[target.moving[0]], at: pixelOf(event) }
      return
    }
    event.stopPropagation()
    event.preventDefault()
    body.setPointerCapture(event.pointerId)
    body.insertAdjacentHTML("beforeend", `<svg class="sketch"><path/></svg>`)
    const [pointer, from, sketch] = [event.pointerId, toData(pixelOf(event)), body.lastChild]
    drag = { ...target, original: target.points, pointer, from, sketch, reported: 0 }
    move(event)
  }, true)
  body.addEventListener("pointermove", (event) => {
    if (!drag) {
      const target = targetAt(event)
      if (target) event.composedPath()[0].style.cursor = CURSORS[target.kind] ?? "move"
    } else if (event.pointerId === drag.pointer) {
      drag.moved = true
      move(event)
      if (drag.kind === "segment" && performance.now() > drag.reported + REPORT_INTERVAL_MS) report()
    }
  })
  body.addEventListener("pointerup", end)
  body.addEventListener("pointercancel", end)
  // Only cancelling touchstart keeps a dragging finger from scrolling the page.
  body.addEventListener("touchstart", (event) => drag && event.preventDefault(),
    { capture: true, passive: false })
}
