package experiments

import (
	"bytes"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"congressd/internal/bench"
	"congressd/internal/text"
)

// Okabe and Ito's colours, and a shape each, keep the series apart for every reader.
var (
	palette = []color.Color{
		color.RGBA{R: 0xe6, G: 0x9f, A: 0xff}, color.RGBA{R: 0xd5, G: 0x5e, A: 0xff},
		color.RGBA{R: 0x56, G: 0xb4, B: 0xe9, A: 0xff}, color.RGBA{G: 0x72, B: 0xb2, A: 0xff},
	}
	shapes = []draw.GlyphDrawer{draw.PyramidGlyph{}, draw.BoxGlyph{}, draw.RingGlyph{}, draw.CircleGlyph{}}
)

// chart is a figure that is written as <file>.svg when the run asks for plots.
type chart struct {
	file, title, xLabel, yLabel string
	series                      []series
}

type series struct {
	name   string
	points plotter.XYs
}

func (s *series) add(x, y float64) { s.points = append(s.points, plotter.XY{X: x, Y: y}) }

func newSeries(names []string) []series {
	all := make([]series, len(names))
	for i, name := range names {
		all[i].name = name
	}
	return all
}

// saveLines draws a line for each series over a logarithmic x axis.
func (c chart) saveLines(b *bench.B) {
	p := c.frame()
	for i, s := range c.series {
		line, points, err := plotter.NewLinePoints(s.points)
		b.Check(err)
		line.Color = palette[i]
		line.Width = vg.Points(1.8)
		points.Color = palette[i]
		points.Shape = shapes[i]
		points.Radius = vg.Points(3)
		p.Add(line, points)
		p.Legend.Add(s.name, line, points)
	}
	p.X.Scale = plot.LogScale{}
	p.X.Tick.Marker = plot.TickerFunc(logTicks)
	p.X.Min, p.X.Max = p.X.Min/1.15, p.X.Max*1.15
	// The legend goes over the lower end of the lines.
	if first := c.series[0].points; first[0].Y > first[len(first)-1].Y {
		p.Legend.XOffs = 270
	}
	c.save(b, p, 520, 330)
}

// saveBars draws a bar for each series over each name, with its value on top.
func (c chart) saveBars(b *bench.B, names []string) {
	const width = 30
	p := c.frame()
	for i, s := range c.series {
		bars, err := plotter.NewBarChart(plotter.YValues{XYer: s.points}, width)
		b.Check(err)
		bars.Color = palette[len(palette)-1-i]
		bars.LineStyle.Width = 0
		bars.Offset = vg.Length(float64(i)-float64(len(c.series)-1)/2) * width

		var values plotter.XYLabels
		for x, point := range s.points {
			values.XYs = append(values.XYs, plotter.XY{X: float64(x), Y: point.Y})
			values.Labels = append(values.Labels, strconv.FormatFloat(point.Y, 'f', 1, 64))
		}
		labels, err := plotter.NewLabels(values)
		b.Check(err)
		labels.Offset = vg.Point{X: bars.Offset, Y: 3}
		for x := range labels.TextStyle {
			labels.TextStyle[x].XAlign = draw.XCenter
			labels.TextStyle[x].Font = sans(10)
		}
		p.Add(bars, labels)
		p.Legend.Add(s.name, bars)
	}
	p.NominalX(names...)
	p.X.Min, p.X.Max = -0.5, float64(len(names))-0.5
	p.Legend.XOffs = 215
	c.save(b, p, 440, 280)
}

func (c chart) frame() *plot.Plot {
	p := plot.New()
	p.Title.Text = c.title
	p.X.Label.Text = c.xLabel
	p.Y.Label.Text = c.yLabel
	p.Title.TextStyle.Font = sans(13)
	p.Title.Padding = 10
	// With its text to the right of its keys, a legend survives a wider font.
	p.Legend.TextStyle.Font = sans(10)
	p.Legend.Padding = 3
	p.Legend.Top = true
	p.Legend.Left = true
	p.Legend.XOffs = 15
	p.Y.Tick.Marker = plot.TickerFunc(roundTicks)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font = sans(11)
		axis.Tick.Label.Font = sans(10)
		axis.Label.Padding = 6
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color = nil
	grid.Horizontal.Color = color.Gray{Y: 0xe8}
	p.Add(grid)
	return p
}

func (c chart) save(b *bench.B, p *plot.Plot, width, height vg.Length) {
	if b.PlotDir() == "" {
		return
	}
	const margin = 10
	p.Y.Min, p.Y.Max = 0, 1.25*p.Y.Max // Room for the legend.
	canvas, err := draw.NewFormattedCanvas(width, height, "svg")
	b.Check(err)
	page := draw.New(canvas)
	page.SetColor(color.White) // Also behind the margin, for pages with a dark theme.
	page.Fill(page.Path())
	p.Draw(draw.Crop(page, margin, -margin, margin, -margin))

	var svg bytes.Buffer
	_, err = canvas.WriteTo(&svg)
	b.Check(err)
	// Few readers have Liberation Sans; Arial and Helvetica have the same widths.
	portable := bytes.ReplaceAll(svg.Bytes(), []byte("Liberation Sans"), []byte("Liberation Sans,Arial,Helvetica,sans-serif"))
	b.Check(os.MkdirAll(b.PlotDir(), 0o750))
	b.Check(os.WriteFile(filepath.Join(b.PlotDir(), c.file+".svg"), portable, 0o600))
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// logTicks labels 1, 3, 10, 30… in full, where plot.LogTicks writes exponents.
func logTicks(low, high float64) []plot.Tick {
	var ticks []plot.Tick
	for power := math.Pow(10, math.Floor(math.Log10(low))); power <= high; power *= 10 {
		for _, value := range []float64{power, 3 * power} {
			if value >= low && value <= high {
				ticks = append(ticks, tick(value))
			}
		}
	}
	return ticks
}

// roundTicks labels at most seven multiples of 1, 2 or 5 times a power of ten, from 0.
func roundTicks(_, high float64) []plot.Tick {
	power := math.Pow(10, math.Floor(math.Log10(high))-1)
	var step float64
	for _, multiple := range []float64{2, 5, 10, 20} {
		if step = multiple * power; high/step < 7 {
			break
		}
	}
	var ticks []plot.Tick
	for i := range int(high/step) + 1 {
		ticks = append(ticks, tick(float64(i)*step))
	}
	return ticks
}

func tick(value float64) plot.Tick {
	return plot.Tick{Value: value, Label: text.Commas(strconv.FormatFloat(value, 'g', 9, 64))}
}
