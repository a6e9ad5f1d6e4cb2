// Mends two faults in how a page takes in the server's changes.
function guardArrivals(doc) {
  if (!doc || Object.hasOwn(doc, "apply_json_patch")) return
  const apply = doc.apply_json_patch.bind(doc)
  doc.apply_json_patch = (...patch) => {
    urgently(() => apply(...patch))
    // Until its next patch BokehJS takes the server's new models for its own. A click on one would
    // send it back whole, and the server would warn "reference already known".
    doc.create_json_patch([])
  }
}

// A widget of Panel 1.9 writes each value back some time after drawing it, and so can undo a newer
// one, on the server too. React draws and writes at once only what changes during an input event.
function urgently(change) {
  const target = new EventTarget()
  let failure
  target.addEventListener("input", () => {
    try { change() } catch (error) { failure = error }
  })
  target.dispatchEvent(new Event("input"))
  if (failure) throw failure
}
