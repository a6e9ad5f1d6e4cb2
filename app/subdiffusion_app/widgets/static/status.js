export function render({ model, view }) {
  guardArrivals(view.model.document)
  const status = document.createElement("div")
  status.className = "status"
  status.innerHTML = `<div class="line"><b class="summary"></b><span class="doing" role="status"></span>
    <progress max="1" aria-label="Progress"></progress></div>
    <p class="failure" role="alert"></p><p class="remarks"></p>`
  const part = (name) => status.querySelector(name)
  const show = () => {
    const { frame, pause, progress, ...texts } = model.words
    for (const [name, text] of Object.entries(texts)) {
      if (part(`.${name}`).textContent !== text) part(`.${name}`).textContent = text
    }
    part("progress").hidden = progress == null
    if (progress > 0) part("progress").value = progress
    else part("progress").removeAttribute("value")
    status.dataset.state = texts.failure ? "failed" : progress == null ? "ready" : "busy"
    const answer = () => { if (model.seen < frame) model.seen = frame }
    // A hidden page paints no frames, and must not hold up the server.
    if (document.hidden) setTimeout(answer, 200)
    else requestAnimationFrame(() => setTimeout(answer, pause))
  }
  model.on("words", show)
  show()
  return status
}
