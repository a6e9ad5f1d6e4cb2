export function render({ model }) {
  for (const [name, data] of Object.entries(model.files)) {
    const [family, face] = name.split("-")
    const look = { weight: face === "Bold" ? "700" : "400", style: face === "Italic" ? "italic" : "normal" }
    document.fonts.add(new FontFace(family, Uint8Array.from(atob(data), (c) => c.charCodeAt(0)), look))
  }
  return document.createElement("span")
}
