// Works around two bugs in how the page applies the server's changes, which Bokeh calls patches.
function fixIncomingPatches(doc) {
  if (!doc || Object.hasOwn(doc, "apply_json_patch")) return
  const apply = doc.apply_json_patch.bind(doc)
  doc.apply_json_patch = (...patch) => {
    runInsideInputEvent(() => apply(...patch))
    // Until BokehJS next creates a patch, it treats the server's new models as unknown to the
    // server. A click on one would send it back whole, and the server would warn "reference already
    // known". Creating an empty patch marks them as known.
    doc.create_json_patch([])
  }
}

// A widget of Panel 1.9 writes each value back some time after drawing it, and so can undo a newer
// value, on the server too. During an input event, React draws and writes back at once.
function runInsideInputEvent(change) {
  const target = new EventTarget()
  let failure
  target.addEventListener("input", () => {
    try { change() } catch (error) { failure = error }
  })
  target.dispatchEvent(new Event("input"))
  if (failure) throw failure
}
