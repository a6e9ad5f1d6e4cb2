// StatusLine in components.py: shows the status, and acknowledges each frame once it is painted.
export function render({ model, view }) {
  fixIncomingPatches(view.model.document)
  const status = document.createElement("div")
  status.className = "status"
  status.innerHTML = `<div class="line"><b class="summary"></b><span class="activity" role="status"></span>
    <progress max="1" aria-label="Progress"></progress></div>
    <p class="failure" role="alert"></p><div class="remarks"></div>`
  const find = (name) => status.querySelector(name)
  let shownRemarks = ""
  const show = () => {
    const { frame, pause, progress, remarks, ...texts } = model.contents
    if (remarks !== shownRemarks) find(".remarks").innerHTML = shownRemarks = remarks
    for (const [name, text] of Object.entries(texts)) {
      if (find(`.${name}`).textContent !== text) find(`.${name}`).textContent = text
    }
    find("progress").hidden = progress == null
    if (progress > 0) find("progress").value = progress
    else find("progress").removeAttribute("value")
    status.dataset.state = texts.failure ? "failed" : progress == null ? "ready" : "busy"
    const acknowledge = () => { if (model.seen < frame) model.seen = frame }
    // A hidden page paints no frames, and must not hold up the server.
    if (document.hidden) setTimeout(acknowledge, 200)
    else requestAnimationFrame(() => setTimeout(acknowledge, pause))
  }
  model.on("contents", show)
  show()
  return status
}
