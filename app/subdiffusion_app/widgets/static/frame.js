export function render({ model }) {
  const frame = document.createElement("figure")
  frame.innerHTML = `<h3></h3><div class="legend"></div><div class="body"></div><figcaption></figcaption>`
  const [title, legend, body, caption] = frame.children
  frame.className = model.plot ? "chart" : "table"
  frame.dataset.card = model.words.key
  if (model.plot) body.append(model.get_child("plot"))
  let before = {}
  const show = () => {
    const words = model.words
    if (words.title !== before.title) title.textContent = words.title
    for (const [name, element] of Object.entries({ legend, body, caption })) {
      if (words[name] !== before[name]) element.innerHTML = words[name]
    }
    before = words
  }
  model.on("words", show)
  show()
  return frame
}
