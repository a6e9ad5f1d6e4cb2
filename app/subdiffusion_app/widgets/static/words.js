export function render({ model }) {
  const words = document.createElement("div")
  words.className = "words"
  const show = () => { words.innerHTML = model.html }
  model.on("html", show)
  show()
  return words
}
