// Gallery in panel_gallery.py: a button with a small picture for each example.
export function render({ model }) {
  const gallery = document.createElement("nav")
  gallery.ariaLabel = "Examples"
  for (const [key, name, title, picture] of model.examples) {
    const button = gallery.appendChild(document.createElement("button"))
    Object.assign(button, { value: key, title, innerHTML: picture, onclick: () => model.send_msg(key) })
    button.append(name)
  }
  const show = () => {
    for (const button of gallery.children) button.ariaPressed = String(button.value === model.selected)
  }
  model.on("selected", show)
  show()
  return gallery
}
