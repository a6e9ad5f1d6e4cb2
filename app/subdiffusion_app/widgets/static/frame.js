export function render({ model, view }) {
  const frame = document.createElement("figure")
  frame.innerHTML = `<h3></h3><div class="legend"></div><div class="body"></div>
    <figcaption></figcaption><div class="foot"></div>`
  const [title, legend, body, caption, foot] = frame.children
  frame.className = model.plot ? "chart" : "table"
  frame.dataset.card = model.words.key
  if (model.plot) {
    body.append(model.get_child("plot"))
    followGestures(body, model, () => view.get_child_view(model.plot))
  }
  foot.onclick = ({ target }) => {
    if (target.matches("button")) model.send_msg({ offer: target.textContent })
  }
  let before = {}
  const show = () => {
    const words = model.words
    if (words.title !== before.title) title.textContent = words.title
    frame.dataset.shape = words.shape
    body.classList.toggle("drawing", "stroke" in words.grips)
    const focused = [...foot.children].findIndex((part) => part.matches(":focus"))
    for (const [name, element] of Object.entries({ legend, body, caption, foot })) {
      if (words[name] !== before[name]) element.innerHTML = words[name]
    }
    foot.children[focused]?.focus({ preventScroll: true })
    before = words
  }
  model.on("words", show)
  show()
  return frame
}
