// Drags and strokes on a plot, by mouse or finger: see Grip in charts/card.py.
// Whatever begins on no grip is left to Bokeh's tools and to the page's scrolling.

const REACH = { mouse: 11, other: 22 } // pixels
const REPORT_EVERY = 40 // milliseconds

function distanceToSegment([x, y], [[ax, ay], [bx, by]]) {
  const [dx, dy] = [bx - ax, by - ay]
  const share = Math.min(1, Math.max(0, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy)))
  return Math.hypot(ax + share * dx - x, ay + share * dy - y)
}

function followGestures(body, model, plotView) {
  const scales = () => [plotView().frame.x_scale, plotView().frame.y_scale]
  const toScreen = (point) => scales().map((scale, i) => scale.compute(point[i]))
  const toData = (pixel) => scales().map((scale, i) => scale.invert(pixel[i]))
  const pixelOf = (event) => {
    const { left, top } = plotView().el.getBoundingClientRect()
    return [event.clientX - left, event.clientY - top]
  }
  const inFrame = ([x, y]) => {
    const { left, right, top, bottom } = plotView().frame.bbox
    return [Math.min(right, Math.max(left, x)), Math.min(bottom, Math.max(top, y))]
  }

  // What a gesture from here would hold: its kind, its points, and which of them move.
  const gripAt = (event) => {
    const grips = Object.entries(model.words.grips)
    if (!grips.length || !plotView()?.frame) return null
    const at = pixelOf(event)
    const reach = REACH[event.pointerType] ?? REACH.other
    const away = ([x, y]) => Math.hypot(x - at[0], y - at[1])
    let [best, least] = [null, reach]
    for (const [kind, points] of grips) {
      if (kind === "stroke" && away(inFrame(at)) < reach) return { kind, points: [] }
      points.forEach((point, i) => {
        const distance = away(toScreen(point))
        if (distance < least) [best, least] = [{ kind, points, moving: [i] }, distance]
      })
    }
    const { segment } = model.words.grips
    if (!best && segment && distanceToSegment(at, segment.map(toScreen)) < 0.6 * reach) {
      return { kind: "segment", points: segment, moving: [0, 1] }
    }
    return best
  }

  let held = null
  const report = () => {
    held.reported = performance.now()
    model.send_msg({ [held.kind]: held.points })
  }
  const move = (event) => {
    const { kind, moving, from, original, sketch } = held
    if (kind === "stroke") held.points.push(toData(inFrame(pixelOf(event))))
    else {
      const to = toData(pixelOf(event))
      held.points = original.map((point, i) =>
        moving.includes(i) ? point.map((value, k) => value + (to[k] - from[k])) : point)
    }
    const path = `M${held.points.map(toScreen).join("L")}${kind === "ring" ? "Z" : ""}`
    sketch.firstChild.setAttribute("d", path)
  }
  const end = (event) => {
    if (event.pointerId !== held?.pointer) return
    if (event.type === "pointerup" && held.moved) report()
    const { sketch, kind } = held
    setTimeout(() => sketch.remove(), kind === "segment" ? 0 : 400) // until the answer is drawn
    held = null
  }

  body.addEventListener("pointerdown", (event) => {
    const grip = !held && event.button === 0 && gripAt(event)
    if (!grip) return
    event.stopPropagation()
    event.preventDefault()
    body.setPointerCapture(event.pointerId)
    body.insertAdjacentHTML("beforeend", `<svg class="sketch"><path/></svg>`)
    const [pointer, from, sketch] = [event.pointerId, toData(pixelOf(event)), body.lastChild]
    held = { ...grip, original: grip.points, pointer, from, sketch, reported: 0 }
    move(event)
  }, true)
  body.addEventListener("pointermove", (event) => {
    if (!held) {
      const grip = gripAt(event)
      if (grip) event.composedPath()[0].style.cursor = grip.moving ? "move" : "crosshair"
    } else if (event.pointerId === held.pointer) {
      held.moved = true
      move(event)
      if (held.kind === "segment" && performance.now() > held.reported + REPORT_EVERY) report()
    }
  })
  body.addEventListener("pointerup", end)
  body.addEventListener("pointercancel", end)
  // Only this keeps a finger that holds a grip from scrolling the page.
  body.addEventListener("touchstart", (event) => held && event.preventDefault(),
    { capture: true, passive: false })
}
