// Html in components.py: shows a piece of HTML.
export function render({ model }) {
  const element = document.createElement("div")
  const show = () => { element.innerHTML = model.html }
  model.on("html", show)
  show()
  return element
}
