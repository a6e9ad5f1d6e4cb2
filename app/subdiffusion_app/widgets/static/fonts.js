// Fonts in equation.py: registers the KaTeX fonts, which arrive in base64.
export function render({ model }) {
  for (const [name, data] of Object.entries(model.files)) {
    const [family, face] = name.split("-")
    const descriptors = { weight: face === "Bold" ? "700" : "400", style: face === "Italic" ? "italic" : "normal" }
    document.fonts.add(new FontFace(family, Uint8Array.from(atob(data), (c) => c.charCodeAt(0)), descriptors))
  }
  return document.createElement("span")
}
