// Times Boost's maximum_cycle_ratio on a graph stored as int64: nodes, arcs, then the four columns.
// Prints the ratio and the best time in seconds. Building the graph is not timed.
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/howard_cycle_ratio.hpp>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <fstream>
#include <vector>

struct Place {
    double weight, tokens;
};
using Graph = boost::adjacency_list<boost::vecS, boost::vecS, boost::directedS, boost::no_property, Place>;

int main(int argc, char** argv) {
    if (argc != 3) return 2;
    std::ifstream file(argv[1], std::ios::binary);
    std::int64_t size[2];
    file.read(reinterpret_cast<char*>(size), sizeof size);
    const std::int64_t arcs = size[1];
    std::vector<std::int64_t> cell(4 * arcs);
    file.read(reinterpret_cast<char*>(cell.data()), 8 * cell.size());
    Graph graph(size[0]);
    for (std::int64_t a = 0; a < arcs; ++a)
        add_edge(cell[a], cell[arcs + a], Place{double(cell[2 * arcs + a]), double(cell[3 * arcs + a])}, graph);
    double ratio = 0, best = 1e300;
    for (int run = std::atoi(argv[2]); run > 0; --run) {
        const auto start = std::chrono::steady_clock::now();
        ratio = boost::maximum_cycle_ratio(graph, get(boost::vertex_index, graph), get(&Place::weight, graph),
                                           get(&Place::tokens, graph));
        best = std::min(best, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
    std::printf("%.17g %.9f\n", ratio, best);
}
