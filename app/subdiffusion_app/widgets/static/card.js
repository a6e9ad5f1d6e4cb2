// CardFrame in components.py: draws one card, and updates only the parts that have changed.
export function render({ model, view }) {
  const frame = document.createElement("figure")
  frame.innerHTML = `<h3></h3><div class="legend"></div><div class="body"></div>
    <figcaption></figcaption><div class="foot"></div>`
  const [title, legend, body, caption, foot] = frame.children
  frame.className = model.plot ? "chart" : "table"
  frame.dataset.card = model.contents.key
  if (model.plot) {
    body.append(model.get_child("plot"))
    followGestures(body, model, () => view.get_child_view(model.plot))
  }
  foot.onclick = ({ target }) => {
    if (target.matches("button")) model.send_msg({ offer: target.textContent })
  }
  let previous = {}
  const show = () => {
    const contents = model.contents
    if (contents.title !== previous.title) title.textContent = contents.title
    frame.dataset.shape = contents.shape
    body.classList.toggle("drawing", "stroke" in contents.gestures)
    // Replacing the buttons would lose the keyboard focus, so it is restored below.
    const focused = [...foot.children].findIndex((part) => part.matches(":focus"))
    for (const [name, element] of Object.entries({ legend, body, caption, foot })) {
      if (contents[name] !== previous[name]) element.innerHTML = contents[name]
    }
    foot.children[focused]?.focus({ preventScroll: true })
    previous = contents
  }
  model.on("contents", show)
  show()
  return frame
}
